package line

import (
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"go.bug.st/serial"
)

const (
	// readPoll is how soon a Read notices Close.
	readPoll = 50 * time.Millisecond

	// closeWait is how long Close waits for a stuck driver.
	closeWait = 400 * time.Millisecond
)

// A Device is a serial port that is opened again and again, and may be
// missing at times. One goroutine at a time may use it.
type Device struct {
	Path string
	Baud int
	// TwoStopBits lengthens each byte sent by one bit.
	TwoStopBits bool

	reserve reserve
}

// Open opens the port with eight data bits and no parity.
func (d *Device) Open() (io.ReadWriteCloser, error) {
	mode := &serial.Mode{BaudRate: d.Baud, DataBits: 8}
	if d.TwoStopBits {
		mode.StopBits = serial.TwoStopBits
	}
	var opened serial.Port
	var err error
	d.reserve.lend(func() { opened, err = openPrivate(d.Path, mode) })
	if err != nil {
		return nil, fmt.Errorf("open %s: %w", d.Path, err)
	}
	// Bytes left from an earlier call must not pass for answers in this one.
	if err := errors.Join(opened.SetReadTimeout(readPoll), opened.ResetInputBuffer()); err != nil {
		opened.Close()
		return nil, fmt.Errorf("set up %s: %w", d.Path, err)
	}
	return &port{library: opened, mode: mode, reserve: &d.reserve, released: make(chan struct{})}, nil
}

// Reserve sets aside the low file descriptors that Open needs. Call it before
// the process gets busy.
func (d *Device) Reserve() { d.reserve.lend(func() {}) }

// Release gives up the reserved descriptors.
func (d *Device) Release() { d.reserve.release() }

// port makes the serial library safe to close. The library works on a bare
// descriptor, so a call that overlaps or follows Close can reach whichever
// file gets that number next. Here the descriptor stays open until the last
// call has returned, and no call starts after Close.
type port struct {
	library  serial.Port
	mode     *serial.Mode
	reserve  *reserve
	released chan struct{}

	mu     sync.Mutex
	closed bool
	calls  sync.WaitGroup
}

func (p *port) call(f func() error) (err error) {
	p.mu.Lock()
	if p.closed {
		p.mu.Unlock()
		return os.ErrClosed
	}
	p.calls.Add(1)
	p.mu.Unlock()
	defer p.calls.Done()
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("serial library failed, as it does with over %d files open: %v", selectLimit, cause)
		}
	}()
	return f()
}

func (p *port) Read(buffer []byte) (n int, err error) {
	for n == 0 && err == nil { // the library's way to say that readPoll passed
		err = p.call(func() (err error) {
			n, err = p.library.Read(buffer)
			return err
		})
	}
	return n, err
}

func (p *port) Write(data []byte) (written int, err error) {
	for written < len(data) && err == nil {
		err = p.call(func() error {
			n, err := p.library.Write(data[written:])
			written += n
			return err
		})
	}
	return written, err
}

func (p *port) SetDTR(on bool) error {
	return p.call(func() error { return p.library.SetDTR(on) })
}

func (p *port) Close() error {
	p.mu.Lock()
	if !p.closed {
		p.closed = true
		go p.release()
	}
	p.mu.Unlock()
	select {
	case <-p.released:
		return nil
	case <-time.After(closeWait):
		return errStuck
	}
}

func (p *port) release() {
	defer close(p.released)
	idle := make(chan struct{})
	go func() {
		p.calls.Wait()
		close(idle)
	}()
	// Unsent bytes would hold up both a blocked Write and the driver's close.
	// Errors mean an unplugged port, which holds up neither.
	for {
		select {
		case <-idle:
			_ = p.library.ResetOutputBuffer()
			p.library.Close()
			p.reserve.refill()
			return
		case <-time.After(2 * readPoll):
			_ = p.library.ResetOutputBuffer()
			_ = p.library.SetMode(p.mode) // on a pseudo-terminal, flushing alone wakes no writer
		}
	}
}
