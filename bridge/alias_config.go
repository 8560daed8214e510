package bridge

import (
	"github.com/pagerbridge/pagerbridge/internal/base/setting"
	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/rule"
)

// A Pattern matches text without regard to case: * stands for any run of
// characters and ? for one.
type Pattern = setting.Pattern

// Patterns is a list of patterns, any of which may match.
type Patterns = setting.Patterns

// A Secret is a password that does not print. Convert it to a string to send it.
type Secret = setting.Secret

// A Duration is a setting written like "90s", "4h" or "30d".
type Duration = setting.Duration

// A Network is a setting written like "10.1.0.0/16", or as one address.
type Network = setting.Network

// Networks is a list of networks to admit.
type Networks = setting.Networks

// A Problem is one mistake in a configuration.
type Problem = setting.Problem

// A Caller is a sender as an input sees it.
type Caller = directory.Caller

// An Admission says how a sender got in.
type Admission = directory.Admission

// A Binding is a host's request about an alias.
type Binding = directory.Binding

// BindAction is what a Binding does.
type BindAction = directory.BindAction

// The actions.
const (
	AddAlias    = directory.AddAlias
	DeleteAlias = directory.DeleteAlias
	MoveAlias   = directory.MoveAlias
	RekeyAlias  = directory.RekeyAlias
)

// Config is what an operator decides about the bridge. Names ignore case.
type Config = directory.Config

// LinkConfig names a link, with the settings that every kind of link has.
type LinkConfig = directory.LinkConfig

// An Account is a sender that the operator knows. Either its password or one
// of its networks proves it.
type Account = directory.Account

// A Subscriber is a name for somebody's devices, in failover order.
type Subscriber = directory.Subscriber

// A Group pages all of its members: subscribers, groups, or routed addresses.
type Group = directory.Group

// An Escalation pages another recipient when nobody has accepted in time, or
// could be reached. It applies to pages addressed to its owner, not to those
// that reach the owner as a member of a group.
type Escalation = directory.Escalation

// A Redirect opens one way for responses.
type Redirect = directory.Redirect

// A Route sends the recipients that it matches to links, in failover order.
type Route = directory.Route

// Hosts reaches the programs that have no account, by their address alone.
type Hosts = directory.Hosts

// A Preview is where a page would go, and how it would read there.
type Preview = directory.Preview

// A MemberPreview is one person's devices, in failover order.
type MemberPreview = directory.MemberPreview

// A DevicePreview is the text as one device would get it, or why it would not.
type DevicePreview = directory.DevicePreview

// A Rule changes the messages that meet all of its conditions.
type Rule = rule.Rule

// A Ruling is what a rule decided about a message. It is zero if none matched.
type Ruling = rule.Ruling
