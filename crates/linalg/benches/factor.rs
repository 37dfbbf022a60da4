//! Analysis, factorization and solves on a 2D mesh and on a 3D curl-curl matrix.

use std::collections::HashMap;

use criterion::{Criterion, criterion_group, criterion_main};
use steadycycle_linalg::{Analysis, Complex64, Factor, Hints, Pattern, Scalar, Workspace};

/// Unknowns that an element couples, for each element.
type Elements = Vec<Vec<usize>>;

/// The nodes of a triangulated square.
fn triangles(side: usize) -> (usize, Elements) {
    let corners = (0..side * (side - 1)).filter(|i| i % side + 1 < side);
    let halves = |i| {
        [
            vec![i, i + 1, i + side],
            vec![i + 1, i + side, i + side + 1],
        ]
    };
    (side * side, corners.flat_map(halves).collect())
}

/// The inner edges of a cube of cells, coupled around each face.
fn faces(cells: usize) -> (usize, Elements) {
    let nodes = || (0..cells.pow(3)).map(|i| [i % cells, i / cells % cells, i / cells / cells]);
    let edges = nodes().flat_map(|node| [0, 1, 2].map(|axis| (node, axis)));
    let inner = edges.filter(|&(node, axis)| (0..3).all(|other| other == axis || node[other] > 0));
    let numbers: HashMap<_, usize> = inner.zip(0..).collect();
    let face = |node: [usize; 3], (a, b): (usize, usize)| {
        let next = |axis| [0, 1, 2].map(|k| node[k] + usize::from(k == axis));
        let edges = [(node, a), (node, b), (next(a), b), (next(b), a)];
        edges
            .iter()
            .filter_map(|edge| numbers.get(edge).copied())
            .collect()
    };
    let faces = nodes().flat_map(|node| [(0, 1), (1, 2), (2, 0)].map(|axes| face(node, axes)));
    (numbers.len(), faces.collect())
}

fn kernels<T: Scalar>(
    c: &mut Criterion,
    name: &str,
    analysis: &Analysis,
    values: &[f64],
    shift: T,
) {
    let size = analysis.pattern().size();
    let (mut factor, mut workspace) = (Factor::new(analysis), Workspace::new(analysis));
    factor
        .factorize(values, shift, values, &mut workspace)
        .unwrap();
    let mut group = c.benchmark_group(name);
    group.sample_size(10);
    group.bench_function("factorize", |b| {
        b.iter(|| factor.factorize(values, shift, values, &mut workspace));
    });
    group.bench_function("refactorize", |b| {
        b.iter(|| factor.refactorize(values, shift, values, &mut workspace));
    });
    for count in [1, 8] {
        let mut columns = vec![T::default(); count * size];
        group.bench_function(format!("solve {count}"), |b| {
            b.iter(|| {
                columns.fill(T::from(1.0));
                factor.solve_many(&mut columns, &mut workspace);
            });
        });
    }
    group.finish();
}

fn problem(c: &mut Criterion, name: &str, (size, elements): (usize, Elements)) {
    let pairs = elements
        .iter()
        .flat_map(|e| e.iter().flat_map(|&i| e.iter().map(move |&j| (i, j))));
    let pattern = Pattern::new(size, 0, pairs.clone());
    let mut values = vec![0.0; pattern.slots()];
    for (i, j) in pairs {
        values[pattern.slot(i, j).unwrap()] += if i == j { 3.1 } else { -0.5 };
    }
    let mut hints = Hints::default();
    hints.varying = Some((0..size / 2).collect());
    let analyse = || Analysis::with_hints(pattern.clone(), &hints);
    let mut group = c.benchmark_group(name);
    group
        .sample_size(10)
        .bench_function("analysis", |b| b.iter(analyse));
    group.finish();
    let analysis = analyse();
    kernels(c, &format!("{name} real"), &analysis, &values, 1.0);
    kernels(
        c,
        &format!("{name} complex"),
        &analysis,
        &values,
        Complex64::I,
    );
}

fn benches(c: &mut Criterion) {
    problem(c, "2D", triangles(47));
    problem(c, "3D", faces(26));
}

criterion_group!(all, benches);
criterion_main!(all);
