/* The rest of FMI 2.0, which some masters look up although the link has no use for it. */
#define GIVES(status, name) \
    __attribute__((visibility("default"))) int fmi2##name(void) { return status; }
#define IDLE(name) GIVES(0, name)
#define REFUSED(name) GIVES(3, name)

IDLE(SetDebugLogging) IDLE(SetupExperiment) IDLE(Terminate)
IDLE(EnterInitializationMode) IDLE(ExitInitializationMode)
IDLE(GetInteger) IDLE(GetBoolean) IDLE(GetString) IDLE(SetInteger) IDLE(SetBoolean) IDLE(SetString)

REFUSED(Reset) REFUSED(CancelStep) REFUSED(GetDirectionalDerivative)
REFUSED(GetFMUstate) REFUSED(SetFMUstate) REFUSED(FreeFMUstate)
REFUSED(SerializedFMUstateSize) REFUSED(SerializeFMUstate) REFUSED(DeSerializeFMUstate)
REFUSED(SetRealInputDerivatives) REFUSED(GetRealOutputDerivatives) REFUSED(GetStatus)
REFUSED(GetRealStatus) REFUSED(GetIntegerStatus) REFUSED(GetBooleanStatus) REFUSED(GetStringStatus)
