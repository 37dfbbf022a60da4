//! Refines a mesh where its triangles err: by thinner layers, smaller roots or finer corners.

use std::collections::{BTreeMap, BTreeSet};

use crate::depth::Depths;
use crate::quality::Additions;
use crate::triangulation::Triangle;
use crate::vector::{between, distance};
use crate::{Bend, Error, Mesh, Mesher};

/// Splitting only the longest edge of a triangle makes it this many times smaller.
const ONE_SPLIT: f64 = std::f64::consts::SQRT_2;
/// The most that a layer is divided by at once. Its error tells little of so fine a mesh.
const MOST_SLICES: f64 = 4.0;
/// The same for the edges at a sharp corner, of which each halving costs only one ring of triangles.
const MOST_SHRINKING: f64 = 32.0;
/// At a right-angled corner between very different materials, the energy of the error goes with
/// this power of the size.
const CORNER_POWER: f64 = 4.0 / 3.0;
/// Layers that are too thick make the field differ between a slice's two kinds of triangle. So up
/// to this part of an error that lies across them seems to lie along them.
const SPILL: f64 = 0.6;

/// What a triangle errs by.
#[derive(Clone, Copy, Debug, Default)]
pub struct Excess {
    /// Its error over what it may have. Above 1, it is refined.
    pub ratio: f64,
    /// The parts of that error which show along the edge opposite each corner. They sum to 1.
    pub shares: [f64; 3],
}

/// What the triangles that err ask for.
#[derive(Default)]
struct Wishes {
    /// Some segments, and new levels for them.
    levels: Vec<(Vec<usize>, Vec<f64>)>,
    /// How many times shorter the edges at each sharp corner are to be.
    corners: BTreeMap<usize, f64>,
    /// The edges to halve: the segment of each if it is one, and its ends.
    edges: BTreeSet<(Option<usize>, usize, usize)>,
}

impl Mesher {
    /// Refines its last `mesh`, given the excess of each triangle. Where the solution is smooth,
    /// the error of a given area goes with this `power` of the triangles' size.
    ///
    /// # Errors
    /// If the mesh would pass its [limit](Self::limit), or some detail is too fine.
    ///
    /// # Panics
    /// If the mesher has changed since it made that mesh.
    pub fn refine(&mut self, mesh: &Mesh, excesses: &[Excess], power: f64) -> Result<(), Error> {
        let depths = self.depths();
        let mut wishes = Wishes::default();
        let marked = || excesses.iter().enumerate().filter(|(_, x)| x.ratio > 1.0);
        let largest = marked().fold(0.0, |most, x| x.1.ratio.max(most));
        let slice = |(triangle, _)| self.slice(&depths, mesh, triangle);
        let slices: Vec<_> = marked().map(slice).collect();
        // For each root, the error of its slices along the layers, and their whole error.
        let mut sums = vec![[0.0; 2]; self.roots.triangles.len()];
        for ((triangle, excess), slice) in marked().zip(&slices) {
            let along = slice.as_ref().map_or(0.0, |x| x.along(excess, power));
            let sum = &mut sums[mesh.roots[triangle]];
            *sum = [sum[0] + along * excess.ratio, sum[1] + excess.ratio];
        }
        for ((triangle, excess), slice) in marked().zip(slices) {
            let (index, mut ratio) = (mesh.roots[triangle], excess.ratio);
            let root = &self.roots.triangles[index];
            let corners = mesh.triangles[triangle];
            let mut sharp = corners.iter().filter(|x| self.corner_sizes.contains_key(x));
            if let Some(&corner) = sharp.next() {
                let shrinking = wishes.corners.entry(corner).or_insert(2.0_f64);
                *shrinking = shrinking.max(ratio.powf(1.0 / CORNER_POWER).min(MOST_SHRINKING));
                ratio = 1.0;
            } else if let Some(slice) = slice {
                let along = sums[index][0] / sums[index][1];
                let along = ((along - SPILL) / (1.0 - SPILL)).clamp(0.0, 1.0);
                let parts = ((1.0 - along) * ratio).powf(1.0 / power);
                let new = slice.levels(parts.clamp(ONE_SPLIT, MOST_SLICES), self.finest);
                // Levels that are there, but have found no room to be cut, need smaller roots.
                let lacks = |&k: &usize| {
                    new.1
                        .iter()
                        .any(|x| !self.graph.segments[k].levels.contains(x))
                };
                if (along < 0.5 || (1.0 - along) * ratio > 1.0) && new.0.iter().any(lacks) {
                    wishes.levels.push(new);
                    ratio *= along;
                    if ratio <= 1.0 {
                        continue;
                    }
                }
            }
            let is_sliced = corners != root.corners && self.is_layered(root);
            let sides = self.sides_to_split(root, is_sliced, ratio.powf(1.0 / power));
            // Halving a segment doubles the slices under it, which this error must be worth.
            let segments = sides.iter().filter_map(|&side| root.segments[side]);
            let cost = segments.map(|k| self.graph.segments[k].levels.len()).max();
            let is_worth = ratio >= (cost.unwrap_or(0) as f64).min(0.5 * largest);
            if is_worth || is_sliced || self.roots.walls(root).is_some() {
                wishes.edges.extend(sides.into_iter().map(|side| {
                    let [a, b] = root.edge(side);
                    (root.segments[side], a.min(b), a.max(b))
                }));
            }
        }
        self.grant(wishes)
    }

    /// The edges to halve so that a root becomes up to so many `times` smaller.
    fn sides_to_split(&self, root: &Triangle, is_sliced: bool, times: f64) -> Vec<usize> {
        let (lengths, is_channel) = (self.roots.lengths(root), self.roots.walls(root).is_some());
        let longest = lengths.into_iter().fold(0.0, f64::max);
        let goal = longest / times.min(2.0);
        let is_split = |&side: &usize| match root.segments[side] {
            Some(_) if is_channel || is_sliced => lengths[side] >= 0.5 * longest,
            None if is_channel => false,
            _ => lengths[side] == longest || lengths[side] > ONE_SPLIT.sqrt() * goal,
        };
        (0..3).filter(is_split).collect()
    }

    fn grant(&mut self, wishes: Wishes) -> Result<(), Error> {
        let Wishes {
            levels,
            corners,
            edges,
        } = wishes;
        for (segments, own) in levels {
            (segments.into_iter())
                .for_each(|k| self.graph.segments[k].add_levels(own.iter().copied()));
        }
        let incident = self.graph.incident();
        for (corner, shrinking) in corners {
            let chords = incident[corner].iter().map(|&k| self.graph.arc(k).chord());
            // Halving overshoots by up to 2, and by this on average.
            let size = ONE_SPLIT * chords.fold(0.0, f64::max) / shrinking;
            self.corner_sizes.insert(corner, size);
        }
        let points = &self.graph.points;
        let free = edges.iter().filter(|edge| edge.0.is_none());
        let free = free.filter(|&&(_, a, b)| distance(points[a], points[b]) > 2.0 * self.finest);
        self.add(Additions {
            splits: self.halve(edges.iter().filter_map(|edge| edge.0).collect()),
            points: free
                .map(|&(_, a, b)| between(points[a], points[b], 0.5))
                .collect(),
        })?;
        self.settle()
    }

    /// Where a triangle lies under the surface, if its region has one.
    fn slice(&self, depths: &Depths<'_>, mesh: &Mesh, triangle: usize) -> Option<Slice> {
        let root = &self.roots.triangles[mesh.roots[triangle]];
        let over = self.is_layered(root).then(|| depths.over(&root.corners))?;
        let corners = mesh.triangles[triangle].map(|node| mesh.nodes[node]);
        let bend = mesh.bends[triangle].unwrap_or(Bend::new(corners, [0.0; 3]));
        let spans = [0, 1, 2].map(|side| {
            let mut middle = [0.5; 3];
            middle[side] = 0.0;
            let points = [
                corners[(side + 1) % 3],
                corners[(side + 2) % 3],
                bend.map(middle).0,
            ];
            span(points.map(|point| depths.under(&over, point)))
        });
        let rise = |&side: &usize| spans[side][1] - spans[side][0];
        let depths_of_all = span(spans.into_iter().flatten());
        // Of a root across a wall, only the nearer face gets the new levels.
        let centre = bend.map([1.0 / 3.0; 3]).0;
        let is_near = |&k: &usize| depths.under(&[k], centre) <= 1.5 * depths.under(&over, centre);
        let flattest = (0..3).min_by(|a, b| rise(a).total_cmp(&rise(b)))?;
        Some(Slice {
            flattest,
            slant: rise(&flattest) / (depths_of_all[1] - depths_of_all[0]),
            segments: over.iter().copied().filter(is_near).collect(),
            depths: depths_of_all,
        })
        .filter(|slice| !slice.segments.is_empty())
    }
}

fn span(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    let widen = |[least, most]: [f64; 2], x: f64| [least.min(x), most.max(x)];
    values.into_iter().fold([f64::INFINITY, 0.0], widen)
}

/// A triangle under a surface.
struct Slice {
    segments: Vec<usize>,
    depths: [f64; 2],
    /// The edge that runs most nearly along the surface.
    flattest: usize,
    /// The part of its depths that this edge spans.
    slant: f64,
}

impl Slice {
    /// The part of its error that seems to lie along the layers. Such an error shows on two or three
    /// edges, and one across them on the flattest only as far as that is slanted.
    fn along(&self, excess: &Excess, power: f64) -> f64 {
        let steepest = excess.shares.into_iter().fold(0.0, f64::max);
        3.0 * (excess.shares[self.flattest] - steepest * self.slant.powf(power)).max(0.0)
    }

    /// Its segments, with levels that divide it into about so many parts. They are multiples of a
    /// power of two, so that those of neighbours agree.
    fn levels(self, parts: f64, finest: f64) -> (Vec<usize>, Vec<f64>) {
        let [least, most] = self.depths;
        let step = ((most - least) / parts.max(2.0))
            .max(finest)
            .log2()
            .round()
            .exp2();
        let steps = (least / step).round().max(1.0) as usize..=(most / step).round() as usize;
        (self.segments, steps.map(|k| k as f64 * step).collect())
    }
}
