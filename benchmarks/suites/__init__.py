"""The acceptance cases, one family a module. Each lists its checks in `CHECKS`."""
