"""NomaMultiCarrier-v0: the env of a problem, under the id of `noma_gym.problems.MultiCarrier`."""
