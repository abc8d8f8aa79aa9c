//! One stable sort for all types. Each use of `std`'s is compiled anew, and is as large as a policy.

/// The positions of `keys`, from the least key. Equal keys keep their order.
fn positions_in_order(keys: &mut dyn Iterator<Item = u64>) -> Vec<(u64, usize)> {
    let mut order = Vec::from_iter(keys.zip(0..));
    order.sort();
    order
}

pub(crate) fn sort_by_key<T: Copy>(items: &mut Vec<T>, key: impl Fn(&T) -> u64) {
    let order = positions_in_order(&mut items.iter().map(key));
    *items = order.iter().map(|&(_, position)| items[position]).collect();
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_the_standard_sort() {
        let values = [25, 3, u64::MAX, 1, 0, 25, 7, 1];
        let mut ours = Vec::from_iter(values.into_iter().zip(0..));
        let mut standard = ours.clone();
        sort_by_key(&mut ours, |pair| pair.0);
        standard.sort_by_key(|pair| pair.0);
        assert_eq!(ours, standard);
    }
}
