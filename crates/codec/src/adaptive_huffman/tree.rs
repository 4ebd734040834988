//! A Huffman tree that stays optimal as its weights grow.
//!
//! The nodes stand in one list, heaviest first, with the root at 0 and siblings side by side. A
//! tree that can be listed so is a Huffman tree. Before a node gains weight it changes places
//! with the first node of its weight, which keeps the list sorted.
//!
//! The escape keeps a weight of one. So a parent always outweighs its children and is never the
//! node to change places with, and a total below 2³² leaves no code longer than 46 bits.

const SYMBOLS: usize = 257;
const NODES: usize = 2 * SYMBOLS - 1;
const ROOT: usize = 0;

#[derive(Clone, Copy)]
pub(super) enum Symbol {
    Byte(u8),
    Escape,
}

impl Symbol {
    fn index(self) -> usize {
        match self {
            Self::Byte(byte) => byte.into(),
            Self::Escape => SYMBOLS - 1,
        }
    }
}

#[derive(Clone, Copy)]
enum Node {
    Leaf(Symbol),
    /// The place of the child for a 0 bit, which is odd. The child for a 1 bit follows it.
    Branch(u16),
}

pub(super) struct Tree {
    len: usize,
    nodes: [Node; NODES],
    weights: [u32; NODES],
    parents: [u16; NODES],
    /// Each symbol's place. That of an unknown byte is the root, where no byte can be.
    leaves: [u16; SYMBOLS],
}

impl Tree {
    pub(super) fn new() -> Self {
        let mut weights = [0; NODES];
        weights[ROOT] = 1;
        let nodes = [Node::Leaf(Symbol::Escape); NODES];
        Self { len: 1, nodes, weights, parents: [0; NODES], leaves: [ROOT as u16; SYMBOLS] }
    }

    pub(super) fn knows(&self, byte: u8) -> bool {
        self.leaf(Symbol::Byte(byte)) != ROOT
    }

    /// A known symbol's code, and its length.
    pub(super) fn code(&self, symbol: Symbol) -> (u64, u32) {
        let (mut place, mut code, mut length) = (self.leaf(symbol), 0, 0);
        while place != ROOT {
            code |= u64::from(place % 2 == 0) << length;
            length += 1;
            place = self.parents[place].into();
        }
        (code, length)
    }

    /// The symbol whose code is at the top of `window`, and that code's length.
    pub(super) fn symbol(&self, window: u64) -> (Symbol, u32) {
        let (mut place, mut length) = (ROOT, 0);
        loop {
            match self.nodes[place] {
                Node::Leaf(symbol) => return (symbol, length),
                Node::Branch(child) => {
                    place = usize::from(child) + (window << length >> (u64::BITS - 1)) as usize;
                    length += 1;
                }
            }
        }
    }

    /// Adds one to the weight of `byte`.
    pub(super) fn count(&mut self, byte: u8) {
        if !self.knows(byte) {
            self.split_lightest(byte);
        }
        let mut place = self.leaf(Symbol::Byte(byte));
        while place != ROOT {
            let weight = self.weights[place];
            if self.weights[place - 1] == weight {
                let first = self.weights[..place].partition_point(|&other| other > weight);
                let (node, displaced) = (self.nodes[place], self.nodes[first]);
                self.put(place, displaced);
                self.put(first, node);
                place = first;
            }
            self.weights[place] += 1;
            place = self.parents[place].into();
        }
        self.weights[ROOT] += 1;
    }

    fn leaf(&self, symbol: Symbol) -> usize {
        self.leaves[symbol.index()].into()
    }

    /// Makes the last leaf the parent of itself and of a weightless leaf for `byte`.
    fn split_lightest(&mut self, byte: u8) {
        let last = self.len - 1;
        self.weights[last + 1] = self.weights[last];
        self.put(last + 1, self.nodes[last]);
        self.put(last + 2, Node::Leaf(Symbol::Byte(byte)));
        self.put(last, Node::Branch(last as u16 + 1));
        self.len += 2;
    }

    fn put(&mut self, place: usize, node: Node) {
        self.nodes[place] = node;
        match node {
            Node::Leaf(symbol) => self.leaves[symbol.index()] = place as u16,
            Node::Branch(child) => self.parents[child.into()..][..2].fill(place as u16),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{prefix, samples};

    #[test]
    fn the_code_is_always_as_short_as_a_static_huffman_code() {
        for data in samples::assortment(600) {
            let (mut tree, mut weights) = (Tree::new(), [0; SYMBOLS]);
            weights[Symbol::Escape.index()] = 1;
            for byte in data {
                tree.count(byte);
                weights[usize::from(byte)] += 1;
                let symbols = (0..=u8::MAX).map(Symbol::Byte).chain([Symbol::Escape]);
                let lengths: Vec<u8> = symbols.map(|symbol| tree.code(symbol).1 as u8).collect();
                let best = prefix::total_bits(&weights, &prefix::huffman(&weights));
                assert_eq!(prefix::total_bits(&weights, &lengths), best);
            }
        }
    }
}
