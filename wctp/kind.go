package wctp

// Kind returns [KindSubmitRequest].
func (*SubmitRequest) Kind() Kind { return KindSubmitRequest }

// Kind returns [KindSubmitClientMessage].
func (*SubmitClientMessage) Kind() Kind { return KindSubmitClientMessage }

// Kind returns [KindSubmitClientResponse].
func (*SubmitClientResponse) Kind() Kind { return KindSubmitClientResponse }

// Kind returns [KindSendMsgMulti].
func (*SendMsgMulti) Kind() Kind { return KindSendMsgMulti }

// Kind returns [KindSendMsgMultiResponse].
func (*SendMsgMultiResponse) Kind() Kind { return KindSendMsgMultiResponse }

// Kind returns [KindConfirmation].
func (*Confirmation) Kind() Kind { return KindConfirmation }

// Kind returns [KindMessageReply].
func (*MessageReply) Kind() Kind { return KindMessageReply }

// Kind returns [KindStatusInfo].
func (*StatusInfo) Kind() Kind { return KindStatusInfo }

// Kind returns [KindClientQuery].
func (*ClientQuery) Kind() Kind { return KindClientQuery }

// Kind returns [KindClientQueryResponse].
func (*ClientQueryResponse) Kind() Kind { return KindClientQueryResponse }

// Kind returns [KindPollForMessages].
func (*PollForMessages) Kind() Kind { return KindPollForMessages }

// Kind returns [KindPollResponse].
func (*PollResponse) Kind() Kind { return KindPollResponse }

// Kind returns [KindLookupSubscriber].
func (*LookupSubscriber) Kind() Kind { return KindLookupSubscriber }

// Kind returns [KindLookupResponse].
func (*LookupResponse) Kind() Kind { return KindLookupResponse }

// Kind returns [KindDeviceLocation].
func (*DeviceLocation) Kind() Kind { return KindDeviceLocation }

// Kind returns [KindDeviceLocationResponse].
func (*DeviceLocationResponse) Kind() Kind { return KindDeviceLocationResponse }

// Kind returns [KindBindDomainAlias].
func (*BindDomainAlias) Kind() Kind { return KindBindDomainAlias }

// Kind returns [KindReturnToSvc].
func (*ReturnToSvc) Kind() Kind { return KindReturnToSvc }

// Kind returns [KindVersionQuery].
func (*VersionQuery) Kind() Kind { return KindVersionQuery }

// Kind returns [KindVersionResponse].
func (*VersionResponse) Kind() Kind { return KindVersionResponse }

func (*SubmitRequest) sealed()          {}
func (*SubmitClientMessage) sealed()    {}
func (*SubmitClientResponse) sealed()   {}
func (*SendMsgMulti) sealed()           {}
func (*SendMsgMultiResponse) sealed()   {}
func (*Confirmation) sealed()           {}
func (*MessageReply) sealed()           {}
func (*StatusInfo) sealed()             {}
func (*ClientQuery) sealed()            {}
func (*ClientQueryResponse) sealed()    {}
func (*PollForMessages) sealed()        {}
func (*PollResponse) sealed()           {}
func (*LookupSubscriber) sealed()       {}
func (*LookupResponse) sealed()         {}
func (*DeviceLocation) sealed()         {}
func (*DeviceLocationResponse) sealed() {}
func (*BindDomainAlias) sealed()        {}
func (*ReturnToSvc) sealed()            {}
func (*VersionQuery) sealed()           {}
func (*VersionResponse) sealed()        {}
