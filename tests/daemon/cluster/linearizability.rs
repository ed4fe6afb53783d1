//! Decides whether what clients saw of one register could have happened one step at a time, each between its request
//! and its answer. It searches as Wing and Gong's algorithm does.

use std::time::Duration;

#[derive(Debug, Clone, Copy)]
pub struct Operation {
    pub began: Duration,
    /// `None` if the outcome is unknown: the step may happen at any later time, or never.
    pub ended: Option<Duration>,
    pub step: Step,
}

#[derive(Debug, Clone, Copy)]
pub enum Step {
    Swap {
        from: u64,
        to: u64,
    },
    /// A swap was refused, because the register did not hold this.
    WasNot(u64),
    Was(u64),
}

pub fn is_linearizable(first_value: u64, history: &[Operation]) -> bool {
    let mut branches = vec![(first_value, history.to_vec())];
    while let Some((value, mut rest)) = branches.pop() {
        // Whatever comes next began before everything that is left had ended.
        let Some(horizon) = rest.iter().filter_map(|operation| operation.ended).min() else { return true };
        let before = rest.len();
        // A step that changes nothing can be taken as soon as it fits, with no choice to come back to.
        rest.retain(|operation| match operation.step {
            _ if operation.began > horizon => true,
            Step::Swap { .. } => true,
            Step::WasNot(other) => value == other,
            Step::Was(seen) => value != seen,
        });
        if rest.len() < before {
            branches.push((value, rest));
            continue;
        }
        for (place, operation) in rest.iter().enumerate().filter(|(_, operation)| operation.began <= horizon) {
            if let Step::Swap { from, to } = operation.step
                && from == value
            {
                branches.push((to, [&rest[..place], &rest[place + 1..]].concat()));
            }
        }
    }
    false
}

mod tests {
    use super::Step::{Swap, Was, WasNot};
    use super::*;

    const UNKNOWN: u64 = u64::MAX;

    fn judge(history: &[(u64, u64, Step)]) -> bool {
        let operation = |&(began, ended, step)| Operation {
            began: Duration::from_secs(began),
            ended: (ended != UNKNOWN).then(|| Duration::from_secs(ended)),
            step,
        };
        is_linearizable(0, &history.iter().map(operation).collect::<Vec<_>>())
    }

    fn swap(from: u64, to: u64) -> Step {
        Swap { from, to }
    }

    #[test]
    fn accepts_overlapping_steps_in_any_order_and_unknown_ones_at_any_later_time() {
        assert!(judge(&[(0, 9, swap(1, 2)), (1, 3, swap(0, 1)), (2, 4, WasNot(0)), (10, 11, Was(2))]));
        assert!(judge(&[(0, UNKNOWN, swap(0, 1)), (1, 2, Was(0)), (3, 4, WasNot(0)), (5, 6, Was(1))]));
        assert!(judge(&[(0, UNKNOWN, swap(0, 1)), (1, 2, swap(0, 2)), (3, 4, Was(2))]));
        assert!(judge(&[(0, UNKNOWN, swap(0, 1)), (0, UNKNOWN, swap(0, 2)), (1, 2, swap(1, 3))]));
    }

    #[test]
    fn rejects_what_a_broken_cluster_would_do() {
        assert!(!judge(&[(0, 5, swap(0, 1)), (1, 4, swap(0, 2))]), "two leaders");
        assert!(!judge(&[(0, 1, swap(0, 1)), (2, 3, Was(0))]), "a lost write");
        assert!(!judge(&[(0, 1, swap(0, 1)), (2, 3, WasNot(1)), (4, 5, Was(1))]), "a refusal by a deposed leader");
        assert!(!judge(&[(0, 1, swap(1, 2)), (2, 3, swap(0, 1))]), "an effect before its cause");
        assert!(!judge(&[(0, 1, WasNot(0)), (2, UNKNOWN, swap(0, 1))]), "an unknown write before its request");
        assert!(!judge(&[(0, 1, WasNot(0)), (2, 3, Was(1))]), "a write that was done and then refused as a repeat");
    }
}
