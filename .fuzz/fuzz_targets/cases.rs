#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| foresample_fuzz::cases(bytes));
