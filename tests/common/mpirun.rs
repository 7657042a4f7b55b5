//! Open MPI's launcher, kept to this machine.

use std::process::Command;

/// Ranks talk through `transport`: `vader` for shared memory, or `tcp` on the loopback interface.
pub fn mpirun(ranks: usize, transport: &str) -> Command {
    let mut command = Command::new("mpirun");
    command.args(["--allow-run-as-root", "--oversubscribe", "--host", "localhost", "-n", &ranks.to_string()]);
    let transports = format!("self,{transport}");
    for (name, value) in
        [("pml", "ob1"), ("btl", &transports), ("btl_tcp_if_include", "lo"), ("oob_tcp_if_include", "lo")]
    {
        command.args(["--mca", name, value]);
    }
    command
}
