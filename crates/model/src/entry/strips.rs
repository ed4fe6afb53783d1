//! Several byte strings in one allocation: where each starts, where the last ends, and then the strings.

/// An offset takes two bytes, or four in an allocation larger than this.
const NARROW: usize = u16::MAX as usize;

#[derive(Debug, Clone, Default)]
pub(super) struct Strips(Box<[u8]>);

impl Strips {
    pub fn new<'a>(strips: impl ExactSizeIterator<Item = &'a [u8]> + Clone) -> Self {
        let (offsets, contents) = (strips.len() + 1, strips.clone().map(<[u8]>::len).sum::<usize>());
        let width = if offsets * 2 + contents <= NARROW { 2 } else { 4 };
        let (mut bytes, mut offset) = (Vec::with_capacity(offsets * width + contents), offsets * width);
        for length in [0].into_iter().chain(strips.clone().map(<[u8]>::len)) {
            offset += length;
            match width {
                2 => bytes.extend((offset as u16).to_le_bytes()),
                _ => bytes.extend((offset as u32).to_le_bytes()),
            }
        }
        strips.for_each(|strip| bytes.extend_from_slice(strip));
        Self(bytes.into())
    }

    #[inline]
    pub fn get(&self, position: usize) -> &[u8] {
        &self.0[self.offset(position)..self.offset(position + 1)]
    }

    #[inline]
    fn offset(&self, position: usize) -> usize {
        if self.0.len() <= NARROW {
            u16::from_le_bytes(self.0.as_chunks().0[position]).into()
        } else {
            u32::from_le_bytes(self.0.as_chunks().0[position]) as usize
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strips_read_back_on_both_sides_of_the_wider_offsets() {
        for length in [0, 1, 100_000].into_iter().chain(NARROW - 30..NARROW + 5) {
            let given = [b"first".to_vec(), Vec::new(), vec![7; length], b"last".to_vec()];
            let strips = Strips::new(given.iter().map(Vec::as_slice));
            assert_eq!([0, 1, 2, 3].map(|position| strips.get(position).to_vec()), given, "with {length} bytes");
        }
    }
}
