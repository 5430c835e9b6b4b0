"""The paper's SQP, for one crossing order."""
