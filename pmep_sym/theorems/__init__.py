"""The logic behind the scripts in proofs/. It serves those scripts, and is not a public interface."""
