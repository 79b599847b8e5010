"""What the subcommands and the benchmarks share: options, data folders and private stacks."""
