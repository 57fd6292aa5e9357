"""What spreadsheets write in place of a formula's result when it fails, in their several languages."""

_BY_LANGUAGE = {
    "English": "#N/A #VALUE! #REF! #DIV/0! #NAME? #NUM! #NULL! #SPILL! #CALC! #FIELD! #BLOCKED! #CONNECT! "
    "#BUSY! #UNKNOWN! #EXTERNAL! #PYTHON! #TIMEOUT! #GETTING_DATA #ERROR! #FMT!",
    "Polish": "#N/D #ARG! #ADR! #DZIEL/0! #NAZWA? #LICZBA! #ZERO! #ROZLANIE! #ROZLEWANIE! #OBL! #OBLICZ! "
    "#POLE! #ZABLOKOWANE! #POŁĄCZ! #ZAJĘTY! #NIEZNANY! #WARTOŚĆ! #BŁĄD! #PUSTY! #ODWOŁANIE!",
    "German": "#NV #WERT! #BEZUG! #ZAHL! #ÜBERLAUF! #KALK! #FELD! #FEHLER!",
    "French": "#VALEUR! #NOM? #NOMBRE! #NUL! #PROPAGATION! #EPARS! #DÉVERSER! #CHAMP! #ERREUR!",
    "Spanish": "#¡VALOR! #¡REF! #¡DIV/0! #¿NOMBRE? #¡NUM! #¡NÚM! #¡NULO! #¡DESBORDAMIENTO! #¡CALC! #NOMBRE?",
    "Portuguese": "#VALOR! #NOME? #NÚM! #NULO! #N/DISP #DESPEJAR! #TRANSPOSIÇÃO!",
    "Italian": "#VALORE! #RIF! #NULLO! #ESPANSIONE!",
    "Dutch": "#N/B #WAARDE! #VERW! #DEEL/0! #DELING.DOOR.0! #NAAM? #GETAL! #LEEG! #OVERLOOP!",
    "Czech": "#NENÍ_K_DISPOZICI #HODNOTA! #ODKAZ! #DĚLENÍ_NULOU! #NÁZEV? #ČÍSLO! #PŘESAH!",
    "Slovak": "#NEDOSTUPNÝ #DELENIENULOU! #NÁZOV? #NEPLATNÝ! #PRESAHOVANIE!",
    "Hungarian": "#HIÁNYZIK #ÉRTÉK! #HIV! #ZÉRÓOSZTÓ! #NÉV? #SZÁM! #NULLA!",
    "Slovene and Croatian": "#N/V #VREDN! #SKLIC! #DEL/0! #IME? #ŠTEV! #NIČ! #VRIJ! #DIJ/0! #NAZIV? #BROJ!",
    "Romanian": "#VALOARE! #NUME?",
    "Swedish": "#SAKNAS! #VÄRDEFEL! #REFERENS! #DIVISION/0! #NAMN? #OGILTIGT! #SKÄRNING!",
    "Danish and Norwegian": "#I/T #VÆRDI! #REFERENCE! #NAVN? #VERDI!",
    "Finnish": "#PUUTTUU! #ARVO! #VIITTAUS! #JAKO/0! #NIMI? #LUKU! #TYHJÄ!",
    "Turkish": "#YOK #DEĞER! #BAŞV! #SAYI/0! #AD? #SAYI! #BOŞ!",
    "Greek": "#Δ/Υ #ΤΙΜΗ! #ΑΝΑΦ! #ΔΙΑΙΡ./0! #ΟΝΟΜΑ? #ΑΡΙΘ! #ΚΕΝΟ!",
    "Russian and Ukrainian": "#Н/Д #ЗНАЧ! #ССЫЛКА! #ДЕЛ/0! #ИМЯ? #ЧИСЛО! #ПУСТО! #ПЕРЕНОС! #ВЫЧИСЛ! "
    "#ЗНАЧЕННЯ! #ПОСИЛАННЯ! #ДІЛЕННЯ/0! #ІМ'Я?",
}
_NAMED = {value for values in _BY_LANGUAGE.values() for value in values.split()}
# `#N/D` is `#N/D!` in some releases, and French typography puts a space before the mark.
_VARIANTS = {value + "!" for value in _NAMED if value[-1] not in "!?"} | {
    f"{value[:-1]} {value[-1]}" for value in _NAMED if value[-1] in "!?"
}
_LIBREOFFICE = {
    f"{word}:{code}"
    for word in (
        "Err",
        "Err ",
        "Błąd",
        "Fehler",
        "Erreur",
        "Errore",
        "Erro",
        "Fout",
        "Chyba",
        "Hiba",
        "Ошибка",
    )
    for code in range(501, 541)
}
_COLUMN_TOO_NARROW = {"#" * width for width in range(5, 256)}

ERROR_VALUES = frozenset(_NAMED | _VARIANTS | _LIBREOFFICE | _COLUMN_TOO_NARROW)
