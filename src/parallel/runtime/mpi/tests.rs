//! The post between real ranks. A test starts this test program again under `mpirun`, to run one ignored test there.

use std::ops::ControlFlow;
use std::process::Command;

use super::pieces::PieceSize;
use super::post::{Post, deliver_during};

/// They let Open MPI run in a container, on few cores and with no network.
const OPTIONS: &str = "--allow-run-as-root --oversubscribe --bind-to none --mca pml ob1 --mca btl self,vader \
    --mca oob_tcp_if_include lo --timeout 120";

fn run_on(ranks: usize, test: &str) {
    let mut job = Command::new("mpirun");
    job.args(OPTIONS.split_whitespace()).args(["-n", &ranks.to_string()]).arg(std::env::current_exe().unwrap());
    let output = job.args(["--ignored", test]).output().unwrap();
    let passed = String::from_utf8_lossy(&output.stdout).matches("1 passed").count();
    assert!(output.status.success() && passed == ranks, "{output:?}");
}

fn next_message(post: &mut Post) -> Vec<u8> {
    deliver_during(post, |post| match post.try_receive() {
        Some(message) => ControlFlow::Break(message),
        None => {
            post.rest();
            ControlFlow::Continue(())
        }
    })
}

#[test]
fn a_master_serves_other_ranks_while_a_long_letter_waits() {
    run_on(3, "on_three_ranks");
}

/// Rank 1 takes its long letter only after rank 0 has had an answer from rank 2. A send that waited would hang the job.
#[test]
#[ignore = "it is a part of the test above"]
fn on_three_ranks() {
    if std::env::var_os("OMPI_COMM_WORLD_RANK").is_none() {
        return;
    }
    let universe = mpi::initialize().unwrap();
    let mut post = Post::new(universe.world(), PieceSize::from_environment().unwrap());
    let long = b"7 bytes".repeat(5 << 20);
    // Every rank must take part in this call, so it serves as a barrier.
    let meet = |post: &Post| drop(post.gather_hosts());
    match post.rank() {
        0 => {
            let mut letters = vec![(2, b"question".to_vec()), (1, b"short".to_vec()), (1, long)];
            deliver_during(&mut post, |post| {
                post.queue(letters.pop());
                let Some(answer) = post.try_receive() else {
                    post.rest();
                    return ControlFlow::Continue(());
                };
                assert_eq!(answer, b"answer");
                meet(post);
                ControlFlow::Break(())
            });
        }
        1 => {
            meet(&post);
            assert!(next_message(&mut post) == long && next_message(&mut post) == b"short");
        }
        _ => {
            assert_eq!(next_message(&mut post), b"question");
            post.queue([(0, b"answer".to_vec())]);
            post.flush();
            meet(&post);
        }
    }
}
