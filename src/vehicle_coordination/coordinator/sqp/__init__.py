"""The paper's SQP. Equation and section numbers in this folder are the paper's."""
