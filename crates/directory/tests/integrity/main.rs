//! The plugins at work together, on a directory in memory: what they touch, what they find, and random histories.
#![cfg(test)]

mod cost;
mod doctor;
mod histories;
mod rules;
mod world;
