# Something worth a line in the report's log.
float64 time
string source
string text
