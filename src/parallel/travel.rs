//! How nodes go from one process to another: sealed, and with their warm starts beside them.
//!
//! A split can have hundreds of children, which share their parent's warm start. That is sealed once, and sent once in a message.

use serde::{Deserialize, Deserializer, Serializer};

use super::codec;
use crate::equilibrium::Node;

pub(super) fn seal(nodes: &mut [Node]) {
    for siblings in nodes.chunk_by_mut(share_warm_start) {
        let mut start = siblings[0].warm_start.take();
        start.iter_mut().for_each(|start| start.seal(|start| codec::encode(&start.trimmed())));
        for node in siblings {
            node.region.seal(codec::encode);
            node.warm_start.clone_from(&start);
        }
    }
}

/// A node can be searched only after this.
pub(super) fn unseal(node: &mut Node) -> Result<(), String> {
    node.region.unseal(codec::decode)?;
    node.warm_start.iter_mut().try_for_each(|start| start.unseal(codec::decode))
}

/// For `#[serde(with)]`, like `deserialize`.
pub(super) fn serialize<S: Serializer>(nodes: &[Node], serializer: S) -> Result<S::Ok, S::Error> {
    let runs: Vec<_> = nodes.chunk_by(share_warm_start).map(|siblings| (siblings, &siblings[0].warm_start)).collect();
    serializer.collect_seq(runs)
}

pub(super) fn deserialize<'a, D: Deserializer<'a>>(deserializer: D) -> Result<Vec<Node>, D::Error> {
    let join = |(mut siblings, start): (Vec<Node>, Option<_>)| {
        siblings.iter_mut().for_each(|node| node.warm_start.clone_from(&start));
        siblings
    };
    Ok(Vec::deserialize(deserializer)?.into_iter().flat_map(join).collect())
}

fn share_warm_start(one: &Node, other: &Node) -> bool {
    match (&one.warm_start, &other.warm_start) {
        (Some(one), Some(other)) => one.is_shared_with(other),
        (one, other) => one.is_none() && other.is_none(),
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::equilibrium::{Goal, Packed};
    use crate::parallel::protocol::Task;

    #[test]
    fn siblings_still_share_their_warm_start_when_they_arrive() {
        let starts = [(); 2].map(|()| Some(Packed::Open(Arc::default())));
        let mut nodes = [&starts[0], &starts[0], &None, &starts[0], &starts[1]].map(|start| {
            let mut node = Node::root(Goal::Equilibrium);
            node.warm_start.clone_from(start);
            node
        });
        seal(&mut nodes);
        let task: Task = codec::decode(&codec::encode(&Task::plain(Goal::Equilibrium, nodes.to_vec()))).unwrap();
        assert_eq!(task.nodes, nodes);
        assert_eq!(task.nodes.chunk_by(share_warm_start).map(<[Node]>::len).collect::<Vec<_>>(), [2, 1, 1, 1]);
    }
}
