package adapters

// reworded is an error of cepamethod, told in terms of the fields that the user has set.
type reworded struct {
	text  string
	cause error
}

func (e reworded) Error() string { return e.text }
func (e reworded) Unwrap() error { return e.cause }
