//! Charts and field pictures as SVG.
