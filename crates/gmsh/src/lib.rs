//! A reader of 2D Gmsh meshes, formats 2.2 and 4.1, text and binary.
