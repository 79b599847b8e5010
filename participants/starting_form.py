"""The wording that every cohort's first consent form has."""

WORDING = {
    "text": (
        "You are invited to wear an EEG headset during meetings. It measures the electrical "
        "activity of your brain while you hear soft tones, usually about one every second. From "
        "everyone’s responses together, the host sees what share of the group is paying "
        "attention. In some meetings the tones come only in short checks.\n\n"
        "A check may use pictures instead, which flash on your screen about twice a second. If "
        "you have epilepsy, or if flashing has ever made you unwell, choose tones or no checks. "
        "Nothing flashes until you accept it.\n\n"
        "Other meetings follow the speaker, which is experimental. You just listen, and your EEG "
        "is compared with the loudness of the speech. The server learns how your brain responds "
        "to speech, partly from the others in that meeting, and they from you. The host sees how "
        "closely the group follows. Your own microphone is never used. If you speak in the "
        "meeting, the host’s page may measure how loud you are, but it records no sound.\n\n"
        "A host may also invite you to a round, which you accept or decline each time. In a "
        "choice, your EEG is used to read which of some flashing options you are watching. In a "
        "decision, you answer yes or no, and your speed and EEG weigh your answer. What is read, "
        "your answers and your response times are stored. The host sees the group’s result.\n\n"
        "Hosts see figures for the group only. They are not shown your attention, or whether you "
        "said yes. Administrators see your name and your answers here, but not your EEG.\n\n"
        "A group’s figure still says something about its members. If it is near 0% or 100%, that "
        "is probably true of you too. So a host who knows about all of the others could guess at "
        "your attention.\n\n"
        "EEG is sensitive: it can carry signs of health conditions, and may identify you. This "
        "is not a medical test, and nobody checks your EEG for illness.\n\n"
        "Taking part is your choice, and saying no must bring you no disadvantage. On your "
        "personal page you can withdraw with one click, download your data or erase it, at any "
        "time and without giving a reason. Figures already worked out for the group remain. "
        "If you have a question, ask the person who invited you."
    ),
    "live_text": (
        "My EEG may be recorded during meetings, and scored for the group’s figure. My "
        "calibration and my scores are stored for that, as are my answers and response times in "
        "any round that I accept. So is what each meeting shows about my response to the tones or "
        "pictures, so that I can start sooner and count better in my later meetings. What is "
        "learned about my response to speech is stored until that meeting is over."
    ),
    "keep_raw_text": (
        "My raw EEG may be kept after it is scored. Without this, it is deleted once scored."
    ),
    "research_text": (
        "Analysts may study and export my scores, my choices, answers and response times in "
        "rounds, my response to speech, which is then kept, and my raw EEG if it is kept, under a "
        "pseudonym. Without this, I am in no analysis or export, and in no figure that analysts "
        "see. I still count in the figures that the host sees."
    ),
    "cohort_use_text": (
        "My calibration may be averaged with those of others in this cohort, so that newcomers "
        "need a shorter calibration or none. The average is always a group’s, and nobody is shown "
        "my part in it. If I take this back, the average is deleted, and so are the copies in "
        "other people’s calibrations. Scores already worked out with it remain."
    ),
}
