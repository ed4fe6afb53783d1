//! Virtual List View: which part of a sorted list to send.

use std::ops::Range;

use alder_model::control::{ListPosition, ListTarget, ListView};

/// `before_value` is how many entries come before a target that is given as a value. If all do, it is past the end.
pub(super) fn window(view: &ListView, length: usize, before_value: usize) -> (Range<usize>, ListPosition) {
    if length == 0 {
        return (0..0, ListPosition { target: 0, length });
    }
    let index = match view.target {
        ListTarget::Value(_) => before_value,
        ListTarget::Offset { offset: 0 | 1, .. } => 0,
        ListTarget::Offset { offset, length: 0 } => (offset as usize).min(length) - 1,
        ListTarget::Offset { offset, length: believed } => {
            let scaled = (length as u64 * u64::from(offset) + u64::from(believed / 2)) / u64::from(believed);
            scaled.clamp(1, length as u64) as usize - 1
        }
    };
    let window = index.saturating_sub(view.before as usize)..length.min(index + 1 + view.after as usize);
    (window, ListPosition { target: index + 1, length })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_offset_is_scaled_from_the_length_that_the_client_believes() {
        for (offset, length, expected) in
            [(1, 10, 1), (5, 10, 50), (10, 10, 100), (11, 10, 100), (7, 100, 7), (2, 999, 1)]
        {
            let view = ListView { before: 0, after: 0, target: ListTarget::Offset { offset, length } };
            assert_eq!(window(&view, 100, 0), (expected - 1..expected, ListPosition { target: expected, length: 100 }));
        }
    }
}
