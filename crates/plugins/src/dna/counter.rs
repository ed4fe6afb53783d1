use alder_model::Editor;

use crate::Reader;

/// Where a range stands. It lives in the range's entry, so it is committed and rolled back with the numbers it gave.
#[derive(Debug, Clone, Copy)]
pub struct Counter {
    /// Wider than the numbers, because it ends up past the last of them.
    next: u128,
    last: Option<u64>,
    /// The first and last number of the range that follows.
    reserve: Option<(u64, u64)>,
}

impl Counter {
    pub fn read(reader: &mut Reader) -> Option<Self> {
        let next = reader.required("dnaNextValue", "a number that is not negative", |text| text.parse().ok());
        let last = reader.optional("dnaMaxValue", "a number that is not negative, or -1 for no limit", |text| {
            if text == "-1" { Some(None) } else { text.parse().ok().map(Some) }
        });
        let reserve = reader.optional("dnaNextRange", "`LOW-HIGH`, with LOW below HIGH", |text| {
            let (low, high) = text.split_once('-')?;
            Some((low.trim().parse().ok()?, high.trim().parse().ok()?)).filter(|(low, high)| low < high)
        });
        let counter = Self { next: next?, last: last.flatten(), reserve };
        let overlaps = |(low, high): (u64, u64)| low <= counter.limit() && counter.next <= high.into();
        if !counter.is_used_up() && reserve.is_some_and(overlaps) {
            reader.refuse("`dnaNextRange` overlaps the range from `dnaNextValue` to `dnaMaxValue`");
        }
        Some(counter)
    }

    /// `None` if no number is left.
    pub fn take(&mut self, interval: u32) -> Option<u128> {
        self.turn_to_reserve();
        let number = (!self.is_used_up()).then_some(self.next)?;
        self.next += u128::from(interval);
        self.turn_to_reserve();
        Some(number)
    }

    pub fn store(self, editor: &mut Editor) {
        let mut set = |name, value: Option<String>| {
            if let Ok(description) = editor.schema().describe(name) {
                editor.replace(&description, value.as_slice());
            }
        };
        set("dnaNextValue", Some(self.next.to_string()));
        if let (Some(last), None) = (self.last, self.reserve) {
            set("dnaMaxValue", Some(last.to_string()));
            set("dnaNextRange", None);
        }
    }

    fn limit(self) -> u64 {
        self.last.unwrap_or(u64::MAX)
    }

    fn is_used_up(self) -> bool {
        self.next > self.limit().into()
    }

    fn turn_to_reserve(&mut self) {
        if let Some((low, high)) = self.reserve.filter(|_| self.is_used_up()) {
            *self = Self { next: low.into(), last: Some(high), reserve: None };
        }
    }
}
