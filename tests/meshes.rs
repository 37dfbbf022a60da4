//! Meshes of rectangles, for models whose answers are known in closed form.

use std::fmt::Write;

/// A region's name, and its box as left, bottom, right and top.
pub type Block<'a> = (&'a str, [i32; 4]);

/// A Gmsh file of the first block, in squares of one length unit that are cut into two triangles.
/// Later blocks overwrite earlier ones. The sides are the curves `left`, `bottom`, `right` and `top`.
pub fn blocks(blocks: &[Block<'_>]) -> String {
    let [left, bottom, right, top] = blocks[0].1;
    let node = |x: i32, y: i32| 1 + (x - left) + (right - left + 1) * (y - bottom);
    let mut elements = Vec::new();
    for y in bottom..top {
        elements.push(format!("1 2 1 1 {} {}", node(left, y), node(left, y + 1)));
        elements.push(format!("1 2 3 3 {} {}", node(right, y), node(right, y + 1)));
    }
    for x in left..right {
        elements.push(format!(
            "1 2 2 2 {} {}",
            node(x, bottom),
            node(x + 1, bottom)
        ));
        elements.push(format!("1 2 4 4 {} {}", node(x, top), node(x + 1, top)));
        for y in bottom..top {
            let holds =
                |(_, [l, b, r, t]): &Block<'_>| (*l..*r).contains(&x) && (*b..*t).contains(&y);
            let group = 1 + blocks.iter().rposition(holds).unwrap();
            let [a, b, c, d] = [(0, 0), (1, 0), (1, 1), (0, 1)].map(|(i, j)| node(x + i, y + j));
            // The diagonals alternate, which makes the mesh its own mirror image in y = 0.
            let halves = if (x + y) % 2 != 0 {
                [[a, b, d], [b, c, d]]
            } else {
                [[a, b, c], [a, c, d]]
            };
            elements.extend(halves.map(|[p, q, r]| format!("2 2 {group} {group} {p} {q} {r}")));
        }
    }

    let mut text = format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n{}\n",
        4 + blocks.len()
    );
    for (number, side) in (1..).zip(["left", "bottom", "right", "top"]) {
        writeln!(text, "1 {number} \"{side}\"").unwrap();
    }
    for (number, (name, _)) in (1..).zip(blocks) {
        writeln!(text, "2 {number} \"{name}\"").unwrap();
    }
    writeln!(text, "$EndPhysicalNames\n$Nodes\n{}", node(right, top)).unwrap();
    for y in bottom..=top {
        for x in left..=right {
            writeln!(text, "{} {x} {y} 0", node(x, y)).unwrap();
        }
    }
    writeln!(text, "$EndNodes\n$Elements\n{}", elements.len()).unwrap();
    for (number, element) in (1..).zip(elements) {
        writeln!(text, "{number} {element}").unwrap();
    }
    text + "$EndElements\n"
}
