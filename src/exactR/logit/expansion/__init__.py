"""The series of Miller, Bradlow and Dayaratna, with its counts and its tail bounds."""
