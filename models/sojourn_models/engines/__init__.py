"""The two engines. Each turns a system into a `Kernel`, which is all that the measures see."""
