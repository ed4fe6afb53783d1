

pub mod password;
