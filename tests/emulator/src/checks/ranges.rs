//! What a check keeps for each allocation, found by address.

struct Entry<T> {
    address: u64,
    size: u64,
    value: T,
}

pub struct Ranges<T> {
    /// Sorted by address.
    entries: Vec<Entry<T>>,
    /// The lanes of a warp mostly ask for the same entry.
    latest: usize,
}

impl<T> Default for Ranges<T> {
    fn default() -> Self {
        Self {
            entries: Vec::new(),
            latest: 0,
        }
    }
}

impl<T> Ranges<T> {
    fn count_up_to(&self, address: u64) -> usize {
        self.entries
            .partition_point(|entry| entry.address <= address)
    }

    pub fn insert(&mut self, address: u64, size: usize, value: T) {
        let size = size as u64;
        self.entries.insert(
            self.count_up_to(address),
            Entry {
                address,
                size,
                value,
            },
        );
    }

    pub fn remove(&mut self, address: u64) {
        if let Ok(index) = self
            .entries
            .binary_search_by_key(&address, |entry| entry.address)
        {
            self.entries.remove(index);
        }
    }

    /// The value of the range that holds `address`, and the offset into that range.
    #[inline(always)]
    pub fn find(&mut self, address: u64) -> Option<(&mut T, usize)> {
        let holds = |entry: &Entry<T>| address.wrapping_sub(entry.address) < entry.size;
        if !self.entries.get(self.latest).is_some_and(holds) {
            let preceding = self.count_up_to(address).checked_sub(1);
            self.latest = preceding.filter(|&index| holds(&self.entries[index]))?;
        }
        let entry = &mut self.entries[self.latest];
        Some((&mut entry.value, (address - entry.address) as usize))
    }

    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.entries.iter_mut().map(|entry| &mut entry.value)
    }
}
