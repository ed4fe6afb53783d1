//! Writing BER in one pass.

/// Appends elements to a buffer, with the shortest lengths. It allocates only to grow that buffer.
pub struct Writer<'a> {
    out: &'a mut Vec<u8>,
}

/// A constructed element whose length is not yet known.
#[must_use = "an element has no length until it is closed"]
pub struct Open {
    contents_start: usize,
}

impl<'a> Writer<'a> {
    pub fn new(out: &'a mut Vec<u8>) -> Self {
        Self { out }
    }

    #[inline]
    pub fn bytes(&mut self, tag: u8, contents: &[u8]) {
        match short_length(contents.len()) {
            Some(length) => self.out.extend_from_slice(&[tag, length]),
            None => {
                let (digits, count) = long_length(contents.len());
                self.out.extend_from_slice(&[tag, 0x80 | count]);
                self.out.extend(digits);
            }
        }
        self.out.extend_from_slice(contents);
    }

    #[inline]
    pub fn string(&mut self, tag: u8, text: &str) {
        self.bytes(tag, text.as_bytes());
    }

    pub fn boolean(&mut self, tag: u8, value: bool) {
        self.bytes(tag, &[if value { 0xff } else { 0 }]);
    }

    pub fn integer(&mut self, tag: u8, value: i64) {
        let sign_bits = if value < 0 { value.leading_ones() } else { value.leading_zeros() };
        // One sign bit must stay.
        let spare_bytes = (sign_bits - 1) as usize / 8;
        self.bytes(tag, &value.to_be_bytes()[spare_bytes..]);
    }

    pub fn nested(&mut self, tag: u8, write_contents: impl FnOnce(&mut Self)) {
        let element = self.open(tag);
        write_contents(self);
        self.close(element);
    }

    /// Starts an element, where [`Self::nested`] does not fit. Close elements innermost first, on the same buffer.
    #[inline]
    pub fn open(&mut self, tag: u8) -> Open {
        self.out.extend_from_slice(&[tag, 0]);
        Open { contents_start: self.out.len() }
    }

    /// Most elements fit the one byte kept for their length. Moving the rest is cheaper than measuring all first.
    #[inline]
    pub fn close(&mut self, Open { contents_start }: Open) {
        let length = self.out.len() - contents_start;
        self.out[contents_start - 1] = short_length(length).unwrap_or_else(|| self.widen(contents_start, length));
    }

    /// Puts a long length before the contents, and returns the byte that announces it.
    fn widen(&mut self, contents_start: usize, length: usize) -> u8 {
        let (digits, count) = long_length(length);
        self.out.resize(self.out.len() + digits.len(), 0);
        let moved = &mut self.out[contents_start..];
        moved.copy_within(..length, digits.len());
        moved.iter_mut().zip(digits).for_each(|(place, digit)| *place = digit);
        0x80 | count
    }
}

fn short_length(length: usize) -> Option<u8> {
    u8::try_from(length).ok().filter(|&length| length < 0x80)
}

/// The significant bytes of a length, and how many they are.
fn long_length(length: usize) -> (impl ExactSizeIterator<Item = u8>, u8) {
    let digits = length.to_be_bytes().into_iter().skip(length.leading_zeros() as usize / 8);
    let count = digits.len() as u8;
    (digits, count)
}
