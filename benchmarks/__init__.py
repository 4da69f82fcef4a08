"""Speed and memory, each beside a peer or baseline that is measured in the same run."""
