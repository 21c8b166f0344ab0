mod sample;
mod states;
mod stored;
mod terms;
