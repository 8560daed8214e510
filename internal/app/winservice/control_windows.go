package winservice

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sys/windows"
	"golang.org/x/sys/windows/registry"
	"golang.org/x/sys/windows/svc"
	"golang.org/x/sys/windows/svc/mgr"
)

const (
	// account may open ports and serial lines, and little else.
	account = `NT AUTHORITY\LocalService`
	// AccountID names it to icacls, in any language.
	AccountID = "*S-1-5-19"

	restartAfter = 5 * time.Second
	askEvery     = 200 * time.Millisecond
	settleWithin = 5 * time.Minute
)

// ErrNotStarted means that the service began, and then gave up.
var ErrNotStarted = errors.New("the service did not start")

// A Service is one by its name.
type Service string

func (name Service) explain(err error) error {
	switch {
	case errors.Is(err, windows.ERROR_ACCESS_DENIED):
		return fmt.Errorf("%w: use a terminal that was opened with Run as administrator, and let the account Local Service read the program", err)
	case errors.Is(err, windows.ERROR_SERVICE_DOES_NOT_EXIST):
		return fmt.Errorf("there is no service %s: install it first", name)
	case errors.Is(err, windows.ERROR_SERVICE_EXISTS):
		return fmt.Errorf("there is a service %s already: uninstall it, or give another --name", name)
	}
	return err
}

func (name Service) withManager(work func(*mgr.Mgr) error) error {
	manager, err := mgr.Connect()
	if err != nil {
		return name.explain(err)
	}
	return name.explain(errors.Join(work(manager), manager.Disconnect()))
}

func (name Service) with(work func(*mgr.Service) error) error {
	return name.withManager(func(manager *mgr.Mgr) error {
		service, err := manager.OpenService(string(name))
		if err != nil {
			return err
		}
		defer service.Close()
		return work(service)
	})
}

// Install has Windows run a program at boot, and again whenever it fails.
func (name Service) Install(description, program string, args ...string) error {
	return name.withManager(func(manager *mgr.Mgr) error {
		config := mgr.Config{DisplayName: string(name), Description: description, StartType: mgr.StartAutomatic, ServiceStartName: account}
		service, err := manager.CreateService(string(name), program, config, args...)
		if err != nil {
			return err
		}
		defer service.Close()
		// The last action is repeated for good, so the count of failures is never reset.
		err = service.SetRecoveryActions([]mgr.RecoveryAction{{Type: mgr.ServiceRestart, Delay: restartAfter}}, windows.INFINITE)
		if err == nil {
			err = service.SetRecoveryActionsOnNonCrashFailures(true)
		}
		if err != nil && !errors.Is(err, windows.ERROR_INVALID_LEVEL) { // Wine has no such setting
			return errors.Join(fmt.Errorf("the service could not be set to restart after a failure: %w", err), service.Delete())
		}
		return nil
	})
}

// Uninstall stops the service and removes it.
func (name Service) Uninstall(ctx context.Context) error {
	if err := name.Stop(ctx); err != nil {
		return err
	}
	return name.with((*mgr.Service).Delete)
}

// Start returns once the service is ready, or has given up.
func (name Service) Start(ctx context.Context) error {
	return name.with(func(service *mgr.Service) error {
		if err := service.Start(); err != nil && !errors.Is(err, windows.ERROR_SERVICE_ALREADY_RUNNING) {
			return err
		}
		switch status, err := settled(ctx, service); {
		case err != nil || status.State == svc.Running:
			return err
		case status.ServiceSpecificExitCode == exitNoLog:
			return ErrNoLog
		}
		return ErrNotStarted
	})
}

// Stop returns once the service has finished what was in flight.
func (name Service) Stop(ctx context.Context) error {
	return name.with(func(service *mgr.Service) error {
		status, err := settled(ctx, service)
		if err != nil || status.State == svc.Stopped {
			return err
		}
		if _, err := service.Control(svc.Stop); err != nil {
			return err
		}
		_, err = await(ctx, service, svc.Stopped)
		return err
	})
}

// Describe reports whether the service runs, and returns its command line.
func (name Service) Describe() (running bool, args []string, err error) {
	err = name.with(func(service *mgr.Service) error {
		status, err := service.Query()
		if err != nil {
			return err
		}
		running = status.State == svc.Running
		args, err = name.commandLine()
		return err
	})
	return running, args, err
}

// commandLine reads the registry, since mgr's Config also asks for settings that Wine lacks.
func (name Service) commandLine() ([]string, error) {
	key, err := registry.OpenKey(registry.LOCAL_MACHINE, `SYSTEM\CurrentControlSet\Services\`+string(name), registry.QUERY_VALUE)
	if err != nil {
		return nil, err
	}
	defer key.Close()
	line, _, err := key.GetStringValue("ImagePath")
	if err != nil {
		return nil, err
	}
	return windows.DecomposeCommandLine(line)
}

func settled(ctx context.Context, service *mgr.Service) (svc.Status, error) {
	return await(ctx, service, svc.Running, svc.Stopped)
}

func await(ctx context.Context, service *mgr.Service, states ...svc.State) (svc.Status, error) {
	ctx, cancel := context.WithTimeout(ctx, settleWithin)
	defer cancel()
	for {
		status, err := service.Query()
		if err != nil || slices.Contains(states, status.State) {
			return status, err
		}
		select {
		case <-ctx.Done():
			return status, errors.New("the service is still starting or stopping: see its log")
		case <-time.After(askEvery):
		}
	}
}
