//! The C library of foresample. `include/foresample.h` documents each function, and says what its caller must ensure.

mod job;
mod pointers;
mod sampler;
mod status;
