//! How nodes go from one process to another: sealed, and with their warm starts beside them.

use serde::{Deserialize, Deserializer, Serializer};

use super::codec;
use crate::equilibrium::Node;

pub(super) fn seal(node: &mut Node) {
    node.region.seal(codec::encode);
    node.warm_start.iter_mut().for_each(|start| start.seal(|start| codec::encode(&start.trimmed())));
}

/// A node can be searched only after this.
pub(super) fn unseal(node: &mut Node) -> Result<(), String> {
    node.region.unseal(codec::decode)?;
    node.warm_start.iter_mut().try_for_each(|start| start.unseal(codec::decode))
}

/// For `#[serde(with)]`, like `deserialize`.
pub(super) fn serialize<S: Serializer>(nodes: &[Node], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(nodes.iter().map(|node| (node, &node.warm_start)))
}

pub(super) fn deserialize<'a, D: Deserializer<'a>>(deserializer: D) -> Result<Vec<Node>, D::Error> {
    let join = |(mut node, warm_start): (Node, _)| {
        node.warm_start = warm_start;
        node
    };
    Ok(Vec::deserialize(deserializer)?.into_iter().map(join).collect())
}
