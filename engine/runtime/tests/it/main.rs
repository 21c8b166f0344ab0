mod matrices;
mod programs;
mod random_circuits;
mod replay;
mod scalar;
