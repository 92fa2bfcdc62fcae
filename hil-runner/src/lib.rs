//! The hardware-in-the-loop runner and bus judge behind the `hil` command.
