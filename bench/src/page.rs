//! The generated sections of a page: what lies between `<!-- bench:NAME -->` and `<!-- /bench:NAME -->`.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

fn replaced(page: &str, name: &str, text: &str) -> Result<String> {
    let (open, close) = (
        format!("<!-- bench:{name} -->"),
        format!("<!-- /bench:{name} -->"),
    );
    let parts = page
        .split_once(&open)
        .and_then(|(before, rest)| Some((before, rest.split_once(&close)?.1)));
    let (before, after) =
        parts.with_context(|| format!("it needs the line {open}, and then {close}"))?;
    Ok(format!(
        "{before}{open}\n\n{}\n\n{close}{after}",
        text.trim()
    ))
}

fn read_replaced(path: &Path, name: &str, text: &str) -> Result<String> {
    let page = fs::read_to_string(path).map_err(Into::into);
    page.and_then(|page| replaced(&page, name, text))
        .with_context(|| path.display().to_string())
}

/// Fails unless the page has the section.
pub fn check(path: &Path, name: &str) -> Result<()> {
    read_replaced(path, name, "").map(drop)
}

pub fn rewrite(path: &Path, name: &str, text: &str) -> Result<()> {
    Ok(fs::write(path, read_replaced(path, name, text)?)?)
}

#[cfg(test)]
mod tests {
    use clap::ValueEnum;

    use super::{check, replaced};
    use crate::sections::Section;

    #[test]
    fn only_the_named_section_changes() {
        let page =
            "a\n<!-- bench:x -->old<!-- /bench:x -->\nb\n<!-- bench:y -->kept<!-- /bench:y -->\n";
        let new = replaced(page, "x", "new\n").unwrap();
        assert_eq!(new, page.replace("old", "\n\nnew\n\n"));
        assert_eq!(replaced(&new, "x", "new").unwrap(), new);
        assert!(replaced("<!-- /bench:x --> <!-- bench:x -->", "x", "").is_err());
    }

    #[test]
    fn the_docs_have_every_section() {
        for section in Section::value_variants() {
            check(
                &crate::root().join("docs").join(section.page()),
                &section.name(),
            )
            .unwrap();
        }
    }
}
