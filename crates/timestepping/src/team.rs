//! The ranks that share a solve. Inside each rank, work runs on rayon's threads.
//!
//! Every algorithm is written once over [`Collective`]. Sums across ranks are always taken in the
//! order of the items, so the number of ranks changes no result.

use std::fmt::Debug;
use std::ops::Range;

use rayon::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Checkpoint, Error, Observer, Tally};

/// Message passing between ranks. The solvers call it only from the thread that called them, and
/// in the same order on every rank.
pub trait Team: Send + Sync + Debug {
    /// This rank, from 0.
    fn rank(&self) -> usize;

    /// The number of ranks.
    fn size(&self) -> usize;

    /// Sends `outgoing[r]` to rank `r`, and returns what each rank sent here (all-to-all).
    fn exchange(&self, outgoing: Vec<Vec<u8>>) -> Vec<Vec<u8>>;

    /// Returns every rank's `message` (all-gather).
    fn gather(&self, message: Vec<u8>) -> Vec<Vec<u8>> {
        self.exchange(vec![message; self.size()])
    }

    /// Returns the `message` of rank `root`; those of the others are ignored.
    fn broadcast(&self, root: usize, message: Vec<u8>) -> Vec<u8> {
        let message = if self.rank() == root {
            message
        } else {
            Vec::new()
        };
        self.gather(message).swap_remove(root)
    }

    /// Sends a message to another rank.
    fn send(&self, to: usize, message: Vec<u8>);

    /// Waits for the next message that rank `from` sends here.
    fn receive(&self, from: usize) -> Vec<u8>;
}

/// The team of one rank, which has only its threads.
#[derive(Clone, Copy, Debug, Default)]
pub struct Threads;

impl Team for Threads {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        1
    }

    fn exchange(&self, outgoing: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
        outgoing
    }

    fn send(&self, _to: usize, _message: Vec<u8>) {
        unreachable!("a single rank has nobody to send to");
    }

    fn receive(&self, _from: usize) -> Vec<u8> {
        unreachable!("a single rank has nobody to receive from");
    }
}

/// The block of `count` items that falls to `part` out of `parts`.
pub fn share(count: usize, parts: usize, part: usize) -> Range<usize> {
    (count * part).div_ceil(parts)..(count * (part + 1)).div_ceil(parts)
}

/// The tasks of each of `parts`, dearest first. Each task goes to the part with the least cost so
/// far, or among equals to the one with the fewest tasks.
fn deal(costs: &[f64], parts: usize) -> Vec<Vec<usize>> {
    let mut order: Vec<_> = (0..costs.len()).collect();
    order.sort_by(|&a, &b| costs[b].total_cmp(&costs[a]));
    let mut hands = vec![(0.0_f64, Vec::new()); parts];
    for index in order {
        let (load, tasks) = hands
            .iter_mut()
            .min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.len().cmp(&b.1.len())))
            .expect("a team has a rank");
        *load += costs[index];
        tasks.push(index);
    }
    hands.into_iter().map(|hand| hand.1).collect()
}

fn pack(value: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("plain data can be written")
}

fn unpack<T: DeserializeOwned>(message: Vec<u8>) -> T {
    postcard::from_bytes(&message).expect("all ranks run the same program in step")
}

/// Typed collectives. On one rank they copy nothing.
#[derive(Clone, Copy, Debug)]
pub struct Collective<'a>(pub &'a dyn Team);

impl Collective<'_> {
    /// This rank's block of `count` items.
    pub fn mine(self, count: usize) -> Range<usize> {
        share(count, self.0.size(), self.0.rank())
    }

    /// Every rank's value.
    pub fn gather<T: Serialize + DeserializeOwned>(self, value: T) -> Vec<T> {
        if self.0.size() == 1 {
            return vec![value];
        }
        self.0
            .gather(pack(&value))
            .into_iter()
            .map(unpack)
            .collect()
    }

    /// Every rank's items in one list.
    pub fn join<T: Serialize + DeserializeOwned>(self, items: Vec<T>) -> Vec<T> {
        self.gather(items).into_iter().flatten().collect()
    }

    /// Sends one value to each rank, and returns what each sent here.
    pub fn exchange<T: Serialize + DeserializeOwned>(self, outgoing: Vec<T>) -> Vec<T> {
        if self.0.size() == 1 {
            return outgoing;
        }
        let messages = outgoing.into_iter().map(|value| pack(&value)).collect();
        self.0.exchange(messages).into_iter().map(unpack).collect()
    }

    /// Runs each task on the rank that owns it, and gives all ranks all results with their work,
    /// or the first error.
    pub fn map<T: Serialize + DeserializeOwned + Send>(
        self,
        count: usize,
        task: impl Fn(usize, &mut Tally) -> Result<T, Error> + Sync,
    ) -> Result<(Vec<T>, Vec<Tally>), Error> {
        self.run(self.mine(count).collect(), task)
    }

    /// Like [`map`](Self::map) for tasks that any rank can run, with expected costs on which all
    /// ranks agree. The ranks and their threads take the dearest first, so that they finish together.
    pub fn map_dearest_first<T: Serialize + DeserializeOwned + Send>(
        self,
        costs: &[f64],
        task: impl Fn(usize, &mut Tally) -> Result<T, Error> + Sync,
    ) -> Result<(Vec<T>, Vec<Tally>), Error> {
        self.run(deal(costs, self.0.size()).swap_remove(self.0.rank()), task)
    }

    /// Starts this rank's tasks in the order given, and returns those of all ranks by index.
    fn run<T: Serialize + DeserializeOwned + Send>(
        self,
        mine: Vec<usize>,
        task: impl Fn(usize, &mut Tally) -> Result<T, Error> + Sync,
    ) -> Result<(Vec<T>, Vec<Tally>), Error> {
        let run = |index| {
            let (result, tally) = Tally::timed(|tally| task(index, tally));
            (index, result.map(|value| (value, tally)))
        };
        let mut done = self.join(mine.into_iter().par_bridge().map(run).collect());
        done.sort_by_key(|each| each.0);
        done.into_iter().map(|each| each.1).collect()
    }

    /// Passes `carry` through `leg` on each rank in turn, and gives all ranks the outcome.
    pub fn relay<T: Serialize + DeserializeOwned>(self, carry: T, leg: impl FnOnce(T) -> T) -> T {
        let (rank, last) = (self.0.rank(), self.0.size() - 1);
        let carry = leg(if rank == 0 {
            carry
        } else {
            unpack(self.0.receive(rank - 1))
        });
        if last == 0 {
            return carry;
        }
        let mut message = pack(&carry);
        if rank < last {
            self.0.send(rank + 1, std::mem::take(&mut message));
        }
        unpack(self.0.broadcast(last, message))
    }

    /// Hands rank 0's observer a checkpoint of data that it holds, if it wants one.
    pub fn offer(self, observer: &mut dyn Observer, make: impl FnOnce() -> Checkpoint) {
        if self.0.rank() == 0 && observer.wants_checkpoint() {
            observer.checkpoint(&make());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::deal;

    #[test]
    fn dear_neighbours_go_to_different_ranks() {
        let costs = [1.0, 1.0, 2.0, 5.0, 7.0];
        assert_eq!(deal(&costs, 2), [vec![4, 0], vec![3, 2, 1]]);
    }

    #[test]
    fn tasks_of_unknown_cost_go_round() {
        assert_eq!(deal(&[0.0; 5], 2), [vec![0, 2, 4], vec![1, 3]]);
        assert_eq!(deal(&[0.0; 2], 3), [vec![0], vec![1], vec![]]);
    }
}
