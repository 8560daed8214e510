package winservice

import (
	"context"
	"errors"
	"time"

	"golang.org/x/sys/windows/svc"
)

// The exit codes by which a service tells Start why it did not start.
const (
	exitFailed = 1
	exitNoLog  = 2
)

// ErrNoLog is the one failure that the log cannot tell of. A Job may wrap it, and Start returns it.
var ErrNoLog = errors.New("the service cannot write its log")

// A Job runs until ctx ends. It calls started, once, when it is ready.
type Job func(ctx context.Context, started func()) error

// Run carries out a job under the service manager, which must have started this process.
func Run(ctx context.Context, name string, job Job) error {
	return svc.Run(name, handler(func(requests <-chan svc.ChangeRequest, report chan<- svc.Status) error {
		return supervise(ctx, job, requests, report)
	}))
}

type handler func(<-chan svc.ChangeRequest, chan<- svc.Status) error

func (h handler) Execute(_ []string, requests <-chan svc.ChangeRequest, report chan<- svc.Status) (ownCode bool, code uint32) {
	switch err := h(requests, report); {
	case errors.Is(err, ErrNoLog):
		return true, exitNoLog
	case err != nil:
		return true, exitFailed
	}
	return false, 0
}

func supervise(ctx context.Context, job Job, requests <-chan svc.ChangeRequest, report chan<- svc.Status) error {
	const waitHint = 10_000 // milliseconds until the next checkpoint, at most
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	started, ended := make(chan struct{}), make(chan error)
	go func() { ended <- job(ctx, func() { started <- struct{}{} }) }()

	status := svc.Status{State: svc.StartPending, WaitHint: waitHint}
	for {
		report <- status
		var progress <-chan time.Time
		if status.State != svc.Running {
			progress = time.After(time.Second) // upgrading a large store takes a while
		}
		select {
		case <-progress:
			status.CheckPoint++
		case <-started:
			status = svc.Status{State: svc.Running, Accepts: svc.AcceptStop | svc.AcceptShutdown}
		case request := <-requests:
			if request.Cmd == svc.Stop || request.Cmd == svc.Shutdown {
				status = svc.Status{State: svc.StopPending, WaitHint: waitHint}
				stop()
			}
		case err := <-ended:
			if status.State == svc.StopPending {
				return nil // the job has logged it, and a failure would have Windows start it again
			}
			return err
		}
	}
}
