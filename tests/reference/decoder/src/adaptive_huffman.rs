//! Section 9.3: `adaptive-huffman`.

use crate::conventions::{Bits, Result, require};

const ROOT: usize = 0;

/// What a node holds.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Node {
    Escape,
    Leaf(u8),
    Branch { first_child: usize },
}

struct Tree {
    nodes: Vec<Node>,
    weights: Vec<u64>,
}

pub(crate) fn decode(stored: &[u8], n: usize) -> Result<Vec<u8>> {
    let mut bits = Bits::new(stored);
    let mut tree = Tree { nodes: vec![Node::Escape], weights: vec![1] };
    let data = (0..n).map(|_| tree.decode(&mut bits)).collect::<Result<_>>()?;
    bits.finish()?;
    Ok(data)
}

impl Tree {
    fn decode(&mut self, bits: &mut Bits) -> Result<u8> {
        let mut p = ROOT;
        let byte = loop {
            match self.nodes[p] {
                Node::Branch { first_child } => p = first_child + bits.bits(1)? as usize,
                Node::Leaf(byte) => break byte,
                Node::Escape => {
                    let byte = bits.byte()?;
                    p = self.add_leaf(byte)?;
                    break byte;
                }
            }
        };
        self.update(p);
        Ok(byte)
    }

    /// Step 1.
    fn add_leaf(&mut self, byte: u8) -> Result<usize> {
        require(!self.nodes.contains(&Node::Leaf(byte)), "9.3: an escaped byte has a leaf")?;
        let m = self.nodes.len() - 1;
        self.nodes.extend([self.nodes[m], Node::Leaf(byte)]);
        self.weights.extend([self.weights[m], 0]);
        self.nodes[m] = Node::Branch { first_child: m + 1 };
        Ok(m + 2)
    }

    /// Steps 3 and 4.
    fn update(&mut self, leaf: usize) {
        let mut next = Some(leaf);
        while let Some(p) = next {
            let f = (0..p).find(|&f| self.weights[f] == self.weights[p]).unwrap_or(p);
            self.nodes.swap(p, f);
            self.weights[f] += 1;
            next = self.nodes.iter().position(|node| match *node {
                Node::Branch { first_child } => f == first_child || f == first_child + 1,
                _ => false,
            });
        }
    }
}
