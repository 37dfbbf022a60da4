//! The messages of a solve, counted between two ranks that are threads of this process, and what
//! they would take on a network.

use std::path::Path;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};

use anyhow::{Result, anyhow};
use steadycycle::timestepping::{Silent, Team};
use steadycycle::{Case, Override};

/// The assumed network: seconds a message, and bytes a second at each rank.
pub const LATENCY: f64 = 2e-6;
pub const BANDWIDTH: f64 = 1e10;

/// The seconds of one message.
pub fn message(bytes: usize) -> f64 {
    LATENCY + bytes as f64 / BANDWIDTH
}

/// The calls of one kind, and the bytes that all ranks put into them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Calls {
    pub count: usize,
    pub bytes: usize,
}

/// With the windows fixed, these do not depend on the number of ranks.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    gathers: Calls,
    exchanges: Calls,
    broadcasts: Calls,
    /// Messages from one rank to the other.
    sends: Calls,
}

impl Traffic {
    /// Solves a case on two ranks.
    pub fn of(case: &Path, overrides: &[Override]) -> Result<Self> {
        let (traffic, ranks) = Rank::pair();
        let solve = |rank: Rank| -> Result<()> {
            let mut case = Case::load(case, overrides)?;
            case.estimate &= case.method != steadycycle::Method::Auto;
            case.settings.team = Arc::new(rank);
            let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
            Ok(pool.install(|| case.solve(&mut Silent).map(drop))?)
        };
        let outcomes = std::thread::scope(|scope| {
            ranks
                .map(|rank| scope.spawn(|| solve(rank)))
                .map(|thread| thread.join())
        });
        for outcome in outcomes {
            outcome.map_err(|_| anyhow!("a rank ended before the other"))??;
        }
        Ok(*traffic.lock().expect("no rank panicked"))
    }

    /// The modelled seconds on so many ranks: pairs for exchanges, and trees for all else.
    pub fn seconds(&self, ranks: usize) -> f64 {
        let (others, depth) = (ranks as f64 - 1.0, (ranks as f64).log2().ceil());
        let share = others / ranks as f64;
        let cost = |calls: Calls, hops: f64, copies: f64| {
            calls.count as f64 * hops * LATENCY + calls.bytes as f64 * copies / BANDWIDTH
        };
        cost(self.gathers, depth, share)
            + cost(self.exchanges, others, share / ranks as f64)
            + cost(self.broadcasts, depth, depth)
            + cost(self.sends, depth, depth)
    }
}

#[derive(Debug)]
struct Rank {
    number: usize,
    to_other: Sender<Vec<u8>>,
    from_other: Mutex<Receiver<Vec<u8>>>,
    traffic: Arc<Mutex<Traffic>>,
}

impl Rank {
    fn pair() -> (Arc<Mutex<Traffic>>, [Self; 2]) {
        let traffic = Arc::new(Mutex::default());
        let rank = |number, to_other, from_other| Self {
            number,
            to_other,
            from_other: Mutex::new(from_other),
            traffic: traffic.clone(),
        };
        let ((to_first, at_first), (to_second, at_second)) = (channel(), channel());
        let ranks = [rank(0, to_second, at_first), rank(1, to_first, at_second)];
        (traffic, ranks)
    }

    fn note(&self, kind: fn(&mut Traffic) -> &mut Calls, bytes: usize) {
        let mut traffic = self.traffic.lock().expect("no rank panicked");
        let calls = kind(&mut traffic);
        calls.count += usize::from(self.number == 0);
        calls.bytes += bytes;
    }

    fn swap(&self, mut messages: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
        let other = 1 - self.number;
        self.to_other
            .send(std::mem::take(&mut messages[other]))
            .expect("the other rank runs");
        messages[other] = self.receive(other);
        messages
    }
}

impl Team for Rank {
    fn rank(&self) -> usize {
        self.number
    }

    fn size(&self) -> usize {
        2
    }

    fn exchange(&self, outgoing: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
        self.note(
            |traffic| &mut traffic.exchanges,
            outgoing.iter().map(Vec::len).sum(),
        );
        self.swap(outgoing)
    }

    fn gather(&self, message: Vec<u8>) -> Vec<Vec<u8>> {
        self.note(|traffic| &mut traffic.gathers, message.len());
        self.swap(vec![message; 2])
    }

    fn broadcast(&self, root: usize, message: Vec<u8>) -> Vec<u8> {
        self.note(
            |traffic| &mut traffic.broadcasts,
            if root == self.number {
                message.len()
            } else {
                0
            },
        );
        self.swap(vec![message; 2]).swap_remove(root)
    }

    fn send(&self, _to: usize, message: Vec<u8>) {
        self.note(|traffic| &mut traffic.sends, message.len());
        self.to_other.send(message).expect("the other rank runs");
    }

    fn receive(&self, _from: usize) -> Vec<u8> {
        let receiver = self.from_other.lock().expect("no rank panicked");
        receiver.recv().expect("the other rank runs")
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use steadycycle::timestepping::Team;

    use super::{BANDWIDTH, Calls, LATENCY, Rank};

    #[test]
    fn a_collective_counts_once_with_the_bytes_of_both_ranks() {
        let (traffic, ranks) = Rank::pair();
        std::thread::scope(|scope| {
            for rank in ranks {
                scope.spawn(move || {
                    assert_eq!(rank.gather(vec![7; rank.rank() + 1]), [vec![7], vec![7, 7]]);
                    assert_eq!(rank.broadcast(1, vec![rank.rank() as u8; 10]), [1; 10]);
                });
            }
        });
        let traffic = traffic.lock().unwrap();
        let calls = |count, bytes| Calls { count, bytes };
        assert_eq!(
            [traffic.gathers, traffic.broadcasts],
            [calls(1, 3), calls(1, 10)]
        );
        assert_eq!(traffic.seconds(1), 0.0);
        assert_relative_eq!(
            traffic.seconds(4),
            4.0 * LATENCY + (0.75 * 3.0 + 20.0) / BANDWIDTH
        );
    }
}
