package console

import (
	"cmp"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/base/walltime"
	"github.com/pagerbridge/pagerbridge/internal/core/directory"
)

const (
	dutyTitle = "On duty"
	// usualShift fills in a form's end, for the clerk to change.
	usualShift      = 8 * time.Hour
	longestCalendar = 366 * 24 * time.Hour
	maxForwards     = 200
	pickerLayout    = "2006-01-02T15:04"
)

func (c *Console) scheduleRoutes() []route {
	return []route{
		{"GET /schedules", mayRead, "", c.schedulesPage},
		{"GET /api/schedules", mayRead, "", api(c.duties)},
		{"GET /api/schedules/{name}", mayRead, "", api(c.calendar)},
		{"POST /api/schedules/{name}/shifts", mayOperate, "post shift", api(c.postShift)},
		{"DELETE /api/schedules/{name}/shifts/{id}", mayOperate, "remove shift", api(c.deleteShift)},
		{"POST /schedules/{name}/shifts", mayOperate, "post shift", c.shiftForm},
		{"POST /schedules/{name}/shifts/{id}/remove", mayOperate, "remove shift", c.removeShiftForm},
	}
}

type dutyList struct {
	Schedules []view.Duty `json:"schedules"`
}

func (c *Console) duties(*http.Request) (dutyList, error) {
	return dutyList{view.Duties(c.Bridge.Roster().Directory(), time.Now())}, nil
}

func errNoSchedule(name string) error {
	return &problem{http.StatusNotFound, "there is no schedule " + strconv.Quote(name)}
}

func (c *Console) calendar(r *http.Request) (calendar directory.Calendar, err error) {
	bound := func(key string, usual time.Time) time.Time {
		if text := r.URL.Query().Get(key); text != "" && usual.UnmarshalText([]byte(text)) != nil {
			err = &problem{http.StatusBadRequest, key + ": write a time with its zone, like 2027-03-14T07:00:00Z"}
		}
		return usual
	}
	since := bound("since", time.Now().Truncate(time.Second))
	until := bound("until", since.Add(view.DutyHorizon))
	if length := until.Sub(since); err != nil || length <= 0 || length > longestCalendar {
		return calendar, cmp.Or[error](err, &problem{http.StatusBadRequest, "until must be after since, by a year at most"})
	}
	calendar, found := c.Bridge.Roster().Directory().Calendar(r.PathValue("name"), since, until)
	if !found {
		return calendar, errNoSchedule(r.PathValue("name"))
	}
	return calendar, nil
}

func (c *Console) postShift(r *http.Request) (directory.PostedShift, error) {
	shift, err := bodyOf[directory.Shift](r, "a shift")
	if err != nil {
		return directory.PostedShift{}, err
	}
	return told(c.Bridge.Roster().PostShift(r.Context(), r.PathValue("name"), shift, authorOf(r)))
}

func (c *Console) deleteShift(r *http.Request) (directory.PostedShift, error) {
	return told(c.Bridge.Roster().DeleteShift(r.Context(), r.PathValue("name"), r.PathValue("id")))
}

type dutyData struct {
	Duties []view.Duty
	// Week is nil if there is no such schedule.
	Week         *week
	Forwards     []directory.Forward
	MoreForwards int
	Names        []string
	Shift        shiftDraft
	Forward      forwardDraft
}

// A shiftDraft is the form as it was filled in. It is Picked if that was from the calendar.
type shiftDraft struct {
	Who, Start, End string
	Picked, Refused bool
}

// dutyData shows the week of a schedule, or else of the first.
func (c *Console) dutyData(r *http.Request, schedule string) dutyData {
	d, now := c.Bridge.Roster().Directory(), time.Now().In(c.Zone)
	data := dutyData{Duties: view.Duties(d, now), Forwards: d.Forwards(now)}
	if len(data.Forwards) > maxForwards {
		data.Forwards, data.MoreForwards = data.Forwards[:maxForwards], len(data.Forwards)-maxForwards
	}
	if may(r, mayOperate) {
		data.Names = d.Names("", maxNames)
	}
	if schedule == "" && len(data.Duties) > 0 {
		schedule = data.Duties[0].Name
	}
	first, err := time.Parse(time.DateOnly, r.FormValue("week"))
	if err != nil {
		first = walltime.DayOf(now, c.Zone)
	}
	data.Week = weekOf(d, schedule, first, now)
	query, later := r.URL.Query(), now.Add(usualShift).Format(pickerLayout)
	data.Shift = shiftDraft{Start: query.Get("start"), End: cmp.Or(query.Get("end"), later), Picked: query.Has("start")}
	data.Forward = forwardDraft{Name: query.Get("forward"), Until: later}
	return data
}

func (c *Console) schedulesPage(w http.ResponseWriter, r *http.Request) error {
	name := r.FormValue("name")
	data := c.dutyData(r, name)
	if data.Week == nil && name != "" {
		return errNoSchedule(name)
	}
	return c.render(w, r, page{Template: "schedules", Title: dutyTitle, Data: data})
}

// weekPath is the calendar that a form was on.
func weekPath(r *http.Request) string {
	return "/schedules?" + url.Values{"name": {r.PathValue("name")}, "week": {r.FormValue("week")}}.Encode() + "#week"
}

func (c *Console) shiftForm(w http.ResponseWriter, r *http.Request) error {
	draft := shiftDraft{Who: r.PostFormValue("who"), Start: r.PostFormValue("start"), End: r.PostFormValue("end")}
	start, startErr := c.pickedTime("start", draft.Start)
	end, err := c.pickedTime("end", draft.End)
	if err = cmp.Or(startErr, err); err == nil {
		shift := directory.Shift{Who: draft.Who, Start: cmp.Or(start, time.Now().Truncate(time.Second)), End: end}
		if _, err = told(c.Bridge.Roster().PostShift(r.Context(), r.PathValue("name"), shift, authorOf(r))); err == nil {
			return seeOther(w, r, weekPath(r))
		}
	}
	data := c.dutyData(r, r.PathValue("name"))
	draft.Refused = true
	data.Shift = draft
	return c.render(w, r, page{Template: "schedules", Title: dutyTitle, Data: data, Problem: c.problemOf(r, err)})
}

func (c *Console) removeShiftForm(w http.ResponseWriter, r *http.Request) error {
	if _, err := c.deleteShift(r); err != nil {
		return err
	}
	return seeOther(w, r, weekPath(r))
}
