//! Nothing gets out: not what access control hides, not a secret, and not a file.

mod files;
mod rules;
mod secrets;
mod twins;
