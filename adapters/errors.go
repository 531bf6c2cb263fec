package adapters

import "errors"

// reword gives err the text if it wraps the target.
func reword(err, target error, text string) error {
	if !errors.Is(err, target) {
		return err
	}
	return reworded{text, err}
}

// reworded is an error of cepamethod, told in terms of the fields that the user has set.
type reworded struct {
	text  string
	cause error
}

func (e reworded) Error() string { return e.text }
func (e reworded) Unwrap() error { return e.cause }
