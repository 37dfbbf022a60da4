//! Any bytes are refused, or give a mesh that survives being written and read again.

#![no_main]

use steadycycle_gmsh::{read, write};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(mesh) = read(bytes) {
        let again = read(write(&mesh).as_bytes()).expect("a valid mesh reads back");
        assert_eq!((mesh.nodes, mesh.triangles), (again.nodes, again.triangles));
    }
});
