//! A balanced tree of boxes, which finds an item near a place in logarithmic time however
//! strongly the mesh is graded.

use crate::plane::Bounds;

/// The tree in preorder.
pub(crate) struct BoxTree(Vec<Branch>);

struct Branch {
    bounds: Bounds,
    /// The index of the first branch that is not below this one.
    end: usize,
    /// The item, at a leaf.
    item: Option<usize>,
}

impl BoxTree {
    pub fn new(boxes: impl Iterator<Item = Bounds>) -> Self {
        let mut items: Vec<_> = boxes.enumerate().collect();
        let mut tree = Self(Vec::with_capacity(2 * items.len()));
        tree.grow(&mut items);
        tree
    }

    fn grow(&mut self, items: &mut [(usize, Bounds)]) {
        let root = self.0.len();
        let bounds = Bounds::of(
            items
                .iter()
                .flat_map(|(_, bounds)| [bounds.min, bounds.max]),
        );
        let item = if let [(item, _)] = items {
            Some(*item)
        } else {
            None
        };
        self.0.push(Branch {
            bounds,
            end: 0,
            item,
        });
        if items.len() > 1 {
            let corners = Bounds::of(items.iter().map(|(_, bounds)| bounds.min));
            let axis =
                usize::from(corners.max[1] - corners.min[1] > corners.max[0] - corners.min[0]);
            let half = items.len() / 2;
            items.select_nth_unstable_by(half, |a, b| a.1.min[axis].total_cmp(&b.1.min[axis]));
            self.grow(&mut items[..half]);
            self.grow(&mut items[half..]);
        }
        self.0[root].end = self.0.len();
    }

    /// The first result of `test` on the items in boxes that are `near`.
    pub fn find<T>(
        &self,
        near: impl Fn(&Bounds) -> bool,
        test: impl Fn(usize) -> Option<T>,
    ) -> Option<T> {
        let mut index = 0;
        while let Some(branch) = self.0.get(index) {
            if !near(&branch.bounds) {
                index = branch.end;
            } else if let Some(found) = branch.item.and_then(&test) {
                return Some(found);
            } else {
                index += 1;
            }
        }
        None
    }
}
