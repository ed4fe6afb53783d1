//! Three-valued logic. `Undefined` is what cannot be evaluated: it keeps an allow from applying, and lets a deny apply.

pub use alder_model::filter::Truth;

pub fn known(holds: bool) -> Truth {
    if holds { Truth::True } else { Truth::False }
}

pub fn negate_if(negated: bool, truth: Truth) -> Truth {
    match (negated, truth) {
        (true, Truth::True) => Truth::False,
        (true, Truth::False) => Truth::True,
        _ => truth,
    }
}

/// OR. It stops at the first that is true.
pub fn any(truths: impl IntoIterator<Item = Truth>) -> Truth {
    let mut outcome = Truth::False;
    for truth in truths {
        outcome = outcome.max(truth);
        if outcome == Truth::True {
            break;
        }
    }
    outcome
}

/// AND. It stops at the first that is false.
pub fn all(truths: impl IntoIterator<Item = Truth>) -> Truth {
    negate_if(true, any(truths.into_iter().map(|truth| negate_if(true, truth))))
}

/// AND, with a second term that is worked out only if it matters.
pub fn and(first: Truth, second: impl FnOnce() -> Truth) -> Truth {
    if first == Truth::False { first } else { first.min(second()) }
}
